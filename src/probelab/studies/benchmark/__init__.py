"""The benchmark of Peng, Wang, Zhao, Yu and Zhao (2026): its cases, figures and numbers."""
