//! Recovery gives only the bytes of the file itself, each at its offset.
