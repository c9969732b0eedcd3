"""The lab around the ASi: mock CBI and CTC, simulated world, referee, faults, rigs and benchmarks."""
