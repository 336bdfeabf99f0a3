"""DatalogMTL (Brandt and others 2018), in the notation of the reasoner MeTeoR."""

from limette.dialects.datalogmtl.language import DatalogMTL

LANGUAGE = DatalogMTL
