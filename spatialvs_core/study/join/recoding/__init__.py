"""Areas whose codes or boundaries changed between two vintages."""
