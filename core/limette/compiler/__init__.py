"""From rules to kernel code: `rules` takes a rule apart, `horn` and `formulas` lower its body to `goals`, and
`codegen` turns those into instructions."""
