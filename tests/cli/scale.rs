//! Jobs that run again over the same files, or over very many.
