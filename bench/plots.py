"""The benchmarks' plots, as SVG."""

from collections.abc import Mapping, Sequence

COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555555"]

Series = dict[str, list[tuple[float, float]]]


def picture(width: int, height: int, parts: Sequence[str]) -> str:
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" '
        'font-size="12">', f'<rect width="{width}" height="{height}" fill="white"/>', *parts, "</svg>\n"])


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "black") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" fill="{colour}">{words}</text>'


def panel(left: int, title: str, x_label: str, x_ticks: list[int], series: Series) -> str:
    width, height, top = 340, 220, 40
    values = [0, 1, *(y for points in series.values() for _, y in points)]
    step = next(s * 10 ** power for power in range(-1, 9) for s in (1, 2, 5)
                if (max(values) - min(values)) / (s * 10 ** power) <= 5)
    y_ticks = [step * tick for tick in range(int(min(values) // step), int(max(values) // step) + 2)]

    def x_of(x: float) -> float:
        return round(left + width * x / x_ticks[-1], 1)

    def y_of(y: float) -> float:
        return round(top + height * float(y_ticks[-1] - y) / float(y_ticks[-1] - y_ticks[0]), 1)

    parts = [text(left + width / 2, 22, title), text(left + width / 2, top + height + 36, x_label)]
    parts += [text(x_of(tick), top + height + 16, str(tick)) for tick in x_ticks]
    for tick in y_ticks:
        parts += [f'<path d="M{left} {y_of(tick)}h{width}" stroke="#ddd"/>',
                  text(left - 6, y_of(tick) + 4, f"{tick:g}", "end")]
    for row, (colour, (name, points)) in enumerate(zip(COLOURS, series.items())):
        path = " ".join(f"{x_of(x)},{y_of(y)}" for x, y in points)
        parts += [f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>',
                  text(left + 120 * (row % 3), top + height + 58 + 16 * (row // 3), name, "start", colour)]
    return "\n".join(parts)


def bars(title: str, engines: Sequence[str], groups: Mapping[str, Sequence[float | None]]) -> str:
    """A group of bars for each case, with a line at 1."""
    left, top, width, thickness = 110, 56, 620, 13
    scale = width / max(value or 0 for values in groups.values() for value in (1, *values))
    pitch = thickness * (len(engines) + 1)
    parts = [text(left, 20, title, "start"),
             f'<path d="M{left + scale:.1f} {top - 6}v{pitch * len(groups)}" stroke="#bbb"/>']
    parts += [text(left + 160 * at, 40, f"■ {name}", "start", COLOURS[at]) for at, name in enumerate(engines)]
    for row, (name, values) in enumerate(groups.items()):
        parts.append(text(left - 8, top + pitch * (row + 0.5), name, "end"))
        for at, value in enumerate(values):
            y, length = top + pitch * row + thickness * at, round(scale * (value or 0), 1)
            parts += [f'<rect x="{left}" y="{y}" width="{length}" height="{thickness - 2}" fill="{COLOURS[at]}"/>',
                      text(left + length + 4, y + 10, f"{value:.2f}" if value else "not run", "start")]
    return picture(left + width + 50, top + pitch * len(groups), parts)
