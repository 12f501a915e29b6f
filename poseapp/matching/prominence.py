"""Who is a subject, and who a bystander. Each is judged against the most prominent person."""

from poseapp.matching.person import Person

ENOUGH_VIEWS = 4  # More say nothing more.
# Shares of the leader's views: too few, and as good as all.
FEW_VIEWS, ALL_VIEWS = 0.6, 0.85
# Shares of the leader's size: too small, and too small even if three or more cameras all agree.
SMALL, TINY = 0.5, 0.25
BRIEF = 0.2  # Of the leader's time.
FLEETING = 0.3  # Seconds.
STILL, IDLE = 0.02, 0.4  # Activity in sizes, and as a share of the leader's.


def merit(person: Person) -> float:
    lively = STILL + min(person.activity, 3 * STILL)
    return len(person.ticks) * person.views**3 * person.size * lively


def lasting(person: Person, longest: int) -> bool:
    """longest: the most ticks that anyone has."""
    return len(person.ticks) >= min(FLEETING / person.stage.interval, BRIEF * longest)


def prominent(person: Person, leader: Person) -> bool:
    """While they are there."""
    views = min(person.views, ENOUGH_VIEWS) / min(leader.views, ENOUGH_VIEWS)
    if person.views > 2.5 and views >= ALL_VIEWS:
        return person.size >= TINY * leader.size
    still = person.activity < min(STILL, IDLE * leader.activity)
    return views >= FEW_VIEWS and person.size >= SMALL * leader.size and not still


def stays(person: Person, leader: Person) -> bool:
    return len(person.ticks) >= BRIEF * len(leader.ticks)
