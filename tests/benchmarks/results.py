"""Figures, each beside its targets, printed as the rows of a Markdown table."""

HEADER = "| | Measured | Reach | Aim | |\n|---|---|---|---|---|"


def show(what, value, unit="", reach=None, aim=None, *, more_is_better=False):
    def text(number):
        if number is None:
            return ""
        digits = f"{number:,.0f}" if number >= 100 else f"{number:.3g}"
        return f"{digits}{'' if unit in ('', '×') else ' '}{unit}"

    def meets(target):
        return value >= target if more_is_better else value <= target

    if reach is not None and not meets(reach):
        verdict = "**missed**"
    elif aim is not None:
        verdict = "aim met" if meets(aim) else "reached; aim missed" if reach is not None else "aim missed"
    else:
        verdict = "" if reach is None else "reached"
    print(f"| {what} | {text(value)} | {text(reach)} | {text(aim)} | {verdict} |", flush=True)


def skipped(what, why):
    print(f"| {what} | not run: {why} | | | |", flush=True)
