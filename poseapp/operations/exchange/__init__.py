"""Files in and out: imports, exports, and other annotators' copies."""
