format_version: 1
base: f1tenth
namespace: /car1
range: {offset: 0.12}
vehicle: {max_braking: 2.5}
