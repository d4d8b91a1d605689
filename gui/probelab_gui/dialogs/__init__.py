"""Windows for single jobs. None is modal, so that Stop stays within reach."""
