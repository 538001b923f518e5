"""From the intermediate form to assembly: selection, register allocation and emission."""
