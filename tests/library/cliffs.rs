//! Mixtures and tables on which a wrong guess about the data costs much size.
