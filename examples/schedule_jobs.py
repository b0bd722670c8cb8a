"""Choose two people for a day's shift, and the order in which their line paints the jobs.

A change of colour takes time to clean, most of all from dark to light. Each late minute costs 1.
"""

import mveda

JOBS = {  # minutes of work, darkness of the colour, and the minute when it is due
    "doors": (50, 1, 120),
    "frames": (30, 1, 200),
    "gates": (60, 9, 480),
    "railings": (45, 8, 300),
    "shelves": (25, 2, 90),
    "benches": (40, 5, 260),
    "signs": (20, 7, 150),
    "lockers": (55, 4, 380),
    "bins": (35, 6, 420),
    "posts": (30, 9, 340),
}
STAFF = {  # how quickly each paints, and cleans
    "Ann": (1.2, 0.7),
    "Bo": (1.0, 1.0),
    "Cy": (0.8, 1.6),
    "Di": (1.1, 1.2),
    "Ed": (0.9, 0.9),
}

space = {"crew": mveda.Subset(list(STAFF), 2), "order": mveda.Permutation(list(JOBS))}


def lateness(point):
    painting, cleaning = (sum(STAFF[name][k] for name in point["crew"]) / 2 for k in (0, 1))
    clock, late, before = 0, 0, 0
    for job in point["order"]:
        minutes, darkness, due = JOBS[job]
        cleaning_minutes = 0 if darkness == before else 10 + 8 * max(before - darkness, 0)
        clock += cleaning_minutes / cleaning + minutes / painting
        late, before = late + max(clock - due, 0), darkness
    return late


def signs_before_frames(point):
    return point["order"].index("signs") < point["order"].index("frames")


result = mveda.minimize(lateness, mveda.Space(space, forbid=signs_before_frames), budget=400, rng=0)
print(" and ".join(result.x["crew"]), "paint", ", ".join(result.x["order"]))
print(f"{result.fun:.0f} late minutes")
