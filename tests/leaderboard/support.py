NAMES = ["<script>", "=1+1", "a_b|c"]
PLUGIN = f"""
from cdnbench import Algorithm, hookimpl, repair

def dice(instance, run):
    return repair(instance, run.rng.random((instance.num_sites, instance.num_contents)) < 0.5)

def fails(instance, run):
    raise OSError(f"cannot open {{__file__}} or C:\\\\Users\\\\Some One\\\\data.txt")

@hookimpl
def cdnbench_algorithms():
    odd = [Algorithm(name, solve=dice, summary="<b>$x^$</b>") for name in {NAMES!r}]
    return [*odd, Algorithm("fails", solve=fails)]
"""
