"""Cases with rivers, leakage, barriers, fractures and bores that lie across the ranks' borders."""

FEATURE_CASES = {
    "rivers and walls": """
        source = 0.5
        mesh = { generate = "grid", shape = [12, 4], box = [[0, 0], [3, 1]] }
        region = [{ name = "west", where = "x < 1.25", K = 3 }]
        river = [
            { name = "held", line = [[0.1, 0], [0.3, 1]], pressure = "y" },
            { name = "leaky", line = [[0, 0.5], [3, 0.5]], pressure = 1, conductance = "1 + x" },
            { name = "second", line = [[1, 0.5], [3, 0.5]], pressure = 2, conductance = 1 },
        ]
        leakage = [
            { name = "cover", where = "x > 0.7", pressure = 3, conductance = 0.2 },
            { name = "lake", where = "x > 1 and x < 2 and y > 0.75", pressure = 2 },
        ]
        barrier = [
            { name = "leaky wall", where = "x == 1.5 or x == 1", conductance = 0.5 },
            { name = "sealed", line = [[2.4, 0], [2.9, 1]] },
        ]
        """,
    "multipliers": """
        order = 0
        K = "1 + i + k"
        mesh = { file = "faulted.grdecl" }
        boundary = [{ group = "xmin", pressure = "z" }, { group = "xmax", pressure = 0 }]
        barrier = [{ where = "x > 15", multiplier = "1/i" }, { where = "x < 45", multiplier = 0.5 }]
        well = [{ at = [24, 13], rate = -100 }]
        """,
    "bores": """
        mesh = { generate = "grid", shape = [8, 4], box = [[0, 0], [2, 1]] }
        well = [
            { name = "by rate", at = [0.5, 0.5], radius = 0.04, rate = -1 },
            { name = "by pressure", at = [1.5, 0.5], radius = 0.04, pressure = 2 },
        ]
        fracture = [{ line = [[0, 0.5], [2, 0.5]], aperture = 1e-4, K = 1e4 }]
        """,
    "fractures": """
        order = 2
        mesh = { generate = "grid", shape = [12, 4], box = [[0, 0], [3, 1]] }
        region = [{ name = "middle", where = "abs(x - 1.5) < 0.5", K = 0.2 }]
        boundary = [
            { group = "xmin", flux = -1 },
            { group = "xmax", pressure = 1, conductance = 5 },
            { group = "ymax", where = "x > 1.25", pressure = "x" },
        ]
        barrier = [{ line = [[2.5, 0], [2.5, 1]], conductance = 30 }]
        fracture = [
            { line = [[0, 0.4], [3, 0.6]], aperture = "1e-2 * (1 + x)", K = 1e6 },
            { where = "x == 1.5 or x == 1", aperture = 1e-4, K = 1e4 },
            { line = [[2, 0], [2, 1]], aperture = 1e-2, K = 1e-2 },
        ]
        """,
    "floating fractures": """
        order = 0
        mesh = { generate = "grid", shape = [12, 4], box = [[0, 0], [3, 1]] }
        boundary = [{ group = "xmin", flux = -1 }, { group = "xmax", flux = 1 }]
        fracture = [{ where = "y == 0.5", aperture = 1e-2, K = 1e4 }]
        """,
    "a bore and a wall in layers": """
        mesh = { generate = "grid", shape = [4, 2, 2], box = [[0, 0, 0], [2, 1, 1]] }
        boundary = [{ group = "xmin", pressure = 1 }]
        well = [{ at = [1.5, 0.5], radius = 0.05, rate = -1 }]
        barrier = [{ line = [[0.6, 0], [0.9, 1]], conductance = 2 }]
        """,
    "fractured polyhedra": """
        mesh = { generate = "grid", shape = [6, 2, 2], box = [[0, 0, 0], [3, 1, 1]] }
        boundary = [{ group = "xmin", pressure = "y*z" }, { group = "xmax", flux = "y" }]
        fracture = [
            { line = [[0, 0.2], [3, 0.7]], aperture = 1e-4, K = 1e4 },
            { where = "x == 1.5 or z == 0.5", aperture = 1e-2, K = 10 },
        ]
        """,
}

NONLINEAR_CASES = {
    "layers, with cells that are held for a while": """
        K = [1, 1, 0.05]
        storage = 0.01
        specific_yield = 0.2
        initial_pressure = "steady"
        mesh = { generate = "grid", shape = [2, 1, 4], box = [[0, 0, -4], [1, 1, 0]] }
        time = { end = 0.3, outputs = 1, tolerance = 0.3, steady = [[0.1, 0.2]] }
        fields.level = { random = "lognormal", median = 3.5, sigma = 0.05, lengths = 0.2 }
        recharge = [{ where = "z > -1", rate = 0.01 }]
        barrier = [{ where = "x == 0.5", conductance = 2, per_thickness = true }]
        [aquifer]
        bottom = "4 + floor(z)"
        top = "5 + floor(z)"
        unconfined = "z > -1"
        [[leakage]]
        where = "x < 0.5"
        pressure = "level"
        active = { times = [0, 0.2], values = ["z < -2", "z < -1"] }
        [[leakage]]
        where = "z > -1"
        pressure = 3
        floor = 3
        ceiling = 3.5
        conductance = 0.01
        """,
    "a drained dam": """
        water_table = true
        mesh = { generate = "grid", shape = [6, 4], box = [[0, 0], [3, 2]] }
        boundary = [{ group = "xmin", pressure = 1.8 }, { group = "xmax", seepage = true }]
        river = [{ line = [[1, 0.5], [2, 0.5]], pressure = 1.2, floor = 1.2, conductance = 1 }]
        """,
    "an unconfined aquifer in time": """
        order = 0
        specific_yield = 0.2
        initial_pressure = "steady"
        mesh = { generate = "grid", shape = [6, 2], box = [[0, 0], [3, 1]] }
        aquifer = { bottom = "x/10", unconfined = true }
        time = { end = 0.2, outputs = 1, tolerance = 0.1 }
        boundary = [{ group = "xmin", pressure = 2 }]
        well = [{ at = [2.2, 0.3], rate = { times = [0, 0.1], values = [0, -0.2] } }]
        """,
}
