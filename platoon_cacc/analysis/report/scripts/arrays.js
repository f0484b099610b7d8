// Unpacks what packing.py packed.

const UNKNOWN = -(2 ** 31);

/** Resolves to a function from an array's number to its values. */
async function unpack(data) {
  const text = atob(data.packed);
  const packed = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const decoded = [];

  function decode([first, size, base, step]) {
    const values = new Float64Array(size);
    for (let i = 0, slope = 0, whole = 0; i < size; i++) {
      let signless = 0;
      for (let byte = 0; byte < 4; byte++) signless |= bytes[first + byte * size + i] << (8 * byte);
      slope = (slope + ((signless >>> 1) ^ -(signless & 1))) | 0;
      whole = (whole + slope) | 0;
      values[i] = whole === UNKNOWN ? NaN : base + whole * step;
    }
    return values;
  }
  return (number) => (decoded[number] ??= decode(data.arrays[number]));
}

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/** Appends an SVG element. Text goes in as text, never as markup. */
function add(parent, tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}
