"""The estimators of MSYR in Cooke's trials of 2007 and 2009."""
