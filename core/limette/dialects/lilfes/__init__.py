"""LiLFeS, the University of Tokyo's logic programming language over typed feature structures."""

from limette.dialects.lilfes.language import LiLFeS

LANGUAGE = LiLFeS
