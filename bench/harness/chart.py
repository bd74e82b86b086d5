"""The race's ratios as a bar chart in SVG, on a logarithmic scale."""

import math
from collections.abc import Sequence

LEFT, DECADE, ROW, TOP = 130, 130, 22, 44


def chart(lines: Sequence[tuple[str, float, float]]) -> str:
    """Each line is a workload's name, its ratio and its target."""

    def across(ratio: float) -> float:
        return round(LEFT + DECADE * math.log10(max(ratio, 0.5) / 0.5), 1)

    decades = math.ceil(math.log10(max(ratio for _, ratio, _ in lines))) + 1
    width, bottom = across(10 ** (decades - 1)) + 60, TOP + ROW * len(lines)
    shapes = [
        f'<rect width="{width}" height="{bottom + 28}" fill="#fff"/>',
        f'<text x="{LEFT}" y="22" font-weight="bold">Times the fastest peer (| target)</text>',
    ]
    for power in range(decades):
        x = across(10**power)
        shapes.append(f'<path d="M{x} {TOP - 6}V{bottom}" stroke="#d5d9dd"/>')
        shapes.append(f'<text x="{x}" y="{bottom + 16}" text-anchor="middle">{10**power:,}</text>')
    for number, (name, ratio, target) in enumerate(lines):
        y, colour = TOP + ROW * number, "#2a7f8e" if ratio >= target else "#c8553d"
        figure = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"
        shapes += [
            f'<text x="{LEFT - 8}" y="{y + 12}" text-anchor="end">{name}</text>',
            f'<path d="M{LEFT} {y + 8}H{across(ratio)}" stroke="{colour}" stroke-width="14"/>',
            f'<path d="M{across(target)} {y - 1}v18" stroke="#111" stroke-width="2"/>',
            f'<text x="{across(max(ratio, target)) + 6}" y="{y + 12}">{figure}</text>',
        ]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{bottom + 28}" '
        'font-family="sans-serif" font-size="12" fill="#222">\n' + "\n".join(shapes) + "\n</svg>\n"
    )
