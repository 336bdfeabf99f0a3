"""LogPro, Bernard Sufrin's language for animating operational semantics and type systems."""

from limette.dialects.logpro.language import LogPro

LANGUAGE = LogPro
