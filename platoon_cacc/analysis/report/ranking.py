"""A ranking of laws as a table: for a terminal, LaTeX, a spreadsheet and JSON."""

from __future__ import annotations

import textwrap
from typing import Any

from platoon_cacc.analysis.ranking import FIGURES, RULE, Ranking, Score
from platoon_cacc.analysis.report.latex import escaped
from platoon_cacc.analysis.text import cell, printable

_TEXT_COLUMNS = (1, 2)


def _cells(ranking: Ranking) -> list[list[str]]:
    """Two lines of headings, then the laws."""
    headings = [
        ("", "Rank"),
        ("", "Law"),
        ("", "Certificate"),
        ("Gap", "needed [m]"),
        ("Attacks:", "collision"),
        ("Attacks:", "growth"),
        ("Gap", "mean [m]"),
        ("Gap", "least [m]"),
        ("Time gap", "mean [s]"),
        ("Flow", "[1/h]"),
        ("Worst", "growth"),
        ("Braking", "[m/s²]"),
        ("Supervisor", "[% of time]"),
    ]
    rows = [list(line) for line in zip(*headings, strict=True)]
    for rank, law in ranking.places:
        overall = law.overall
        share = None if overall.supervised is None else 100 * overall.supervised
        gaps = (overall.gap_mean, overall.gap_min, overall.mean_time_gap, overall.flow)
        figures = (*gaps, overall.growth, overall.braking_peak, share)
        rows.append(
            [
                *(str(rank), printable(law.law), law.certificate or "none"),
                *(f"{law.gap_needed:.1f}", str(law.broken), str(law.grew)),
                *map(_number, figures, (1, 1, 2, 0, 2, 1, 0)),
            ]
        )
    return [row[:-1] for row in rows] if ranking.plain else rows


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f}"


def _remarks(ranking: Ranking) -> list[str]:
    remarks = [RULE, f"The gap needed is the one that a law keeps at {ranking.speed:g} m/s."]
    if any(law.broken for law in ranking.entrants):
        remarks.append("A collision also counts as growth, and is left out of the other figures.")
    for law in ranking.entrants:
        if failed := [attack for attack, score in law.scores.items() if score.law_failed]:
            remarks.append(f"{printable(law.law)} failed and stopped under: {', '.join(failed)}.")
    return remarks


def ranking_text(ranking: Ranking) -> str:
    rows = _cells(ranking)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(
            (text.ljust if column in _TEXT_COLUMNS else text.rjust)(widths[column])
            for column, text in enumerate(row)
        )
        for row in rows
    ]
    remarks = textwrap.fill(" ".join(_remarks(ranking)), 100)
    return "\n".join([printable(ranking.conditions), "", *lines, "", remarks])


def ranking_latex(ranking: Ranking) -> str:
    rows = [[escaped(text) for text in row] for row in _cells(ranking)]
    lines = [" & ".join(row) + r" \\" for row in rows]
    caption = " ".join([f"{printable(ranking.conditions)}.", *_remarks(ranking)])
    columns = "".join("l" if column in _TEXT_COLUMNS else "r" for column in range(len(rows[0])))
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs,graphicx}.",
            r"\begin{table*}",
            r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
            rf"\caption{{{escaped(caption)}}}",
            r"\label{tab:laws}\smallskip",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{columns}}}",
            *(r"\toprule", *lines[:2], r"\midrule", *lines[2:], r"\bottomrule"),
            r"\end{tabular}}",
            "\\end{table*}\n",
        ]
    )


def ranking_csv(ranking: Ranking) -> str:
    """A row for each run."""
    lines = [",".join(("rank", "law", "gap_needed", "attack", "seed", *Score._fields))]
    for rank, law in ranking.places:
        for attack, seeds in law.runs.items():
            for seed, score in seeds.items():
                figures = ("" if x is None else x for x in score[2:])
                row = (rank, cell(law.law), law.gap_needed, attack, seed, *map(int, score[:2]))
                lines.append(",".join(map(str, (*row, *figures))))
    return "\n".join(lines) + "\n"


def ranking_json(ranking: Ranking) -> dict[str, Any]:
    laws = [
        {
            "rank": rank,
            "law": law.law,
            "certificate": law.certificate,
            "gap_needed": law.gap_needed,
            "attacks_with_collision": law.broken,
            "attacks_with_growth": law.grew,
            **{name: getattr(law.overall, name) for name in FIGURES},
            "attacks": {attack: score._asdict() for attack, score in law.scores.items()},
        }
        for rank, law in ranking.places
    ]
    names = ("scenario", "plain", "speed", "attack_time", "attacks", "seeds")
    return {**{name: getattr(ranking, name) for name in names}, "rule": RULE, "laws": laws}
