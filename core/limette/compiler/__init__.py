"""From rules to kernel code. `passes` lists the steps in their order."""
