//! An archive restores all that was packed, and nothing else.
