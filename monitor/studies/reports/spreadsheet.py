"""Users' text in files that a spreadsheet will open."""


def as_text(cell: str) -> str:
    """A leading apostrophe keeps a name like "=cmd" from being run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) or cell[:1] in ("\t", "\r") else cell
