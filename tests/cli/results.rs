//! Status 0 means a whole and right result.
