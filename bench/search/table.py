def print_table(title: str, header: list[str], rows: list[list[str]]) -> None:
    """Prints a Markdown table, with the first column aligned left and the rest right."""
    widths = [max(3, *map(len, column)) for column in zip(header, *rows, strict=True)]
    rule = ["-" * widths[0]] + ["-" * (width - 1) + ":" for width in widths[1:]]
    print(f"\n{title}\n")
    for first, *rest in [header, rule, *rows]:
        cells = [first.ljust(widths[0])] + [cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True)]
        print(f"| {' | '.join(cells)} |", flush=True)
