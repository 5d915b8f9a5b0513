"""Tables of numbers as people save them: any delimiter, decimal mark and Unicode encoding."""
