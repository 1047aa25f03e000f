//! Textbook LZW: its parse, and the options that ask for it.
