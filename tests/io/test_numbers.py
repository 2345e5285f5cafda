import numpy as np

from bsp.io.writing import numbers, text


def test_many_rows_are_formatted_as_python_formats_each():
    rng = np.random.default_rng(0)
    powers = np.array([float(f"1e{power}") for power in range(-323, 309)])
    floats = np.concatenate(
        [
            rng.integers(2**64, size=100_000, dtype=np.uint64).view(np.float64),
            rng.standard_normal(100_000) * 10.0 ** rng.integers(-12, 20, 100_000),
            rng.integers(-999, 999, 70_000) / 10.0 ** rng.integers(-16, 12, 70_000),
            *(np.nextafter(powers, towards) for towards in (0, powers, np.inf)),
            [0.0, -0.0, np.inf, -np.inf, np.nan, -np.nan],
        ]
    )
    assert numbers.can_write(floats)
    table = {"vertex": np.arange(len(floats)) - 5, "value": floats}
    written = b"".join(text.delimited(table, "\t", raw_names=False, header=False)).decode()
    assert written.splitlines() == [f"{row - 5}\t{each!r}" for row, each in enumerate(floats.tolist())]
