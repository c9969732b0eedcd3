"""Station capacity under fixed and variable approach locking: Wang, Yu, Kang and Wang (2017)."""
