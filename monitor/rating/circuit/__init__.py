"""The thermal circuit that IEC 60287, Neher-McGrath and Baker-Durham share, and that live models reuse."""
