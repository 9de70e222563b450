"""The course's rules, applied to its students: who works with whom, and what is late."""

import math
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from kriginglab.grading import GradingError
from kriginglab.grading.intake.register import Register
from kriginglab.grading.records import HandedIn, Version
from kriginglab.grading.rules import Rules

DAY = timedelta(days=1)
WORLD = (timezone(timedelta(hours=-12)), timezone(timedelta(hours=14)))


@dataclass(frozen=True)
class Lateness:
    share: float = 0.0  # of the mark, that is lost; the least, if it is in doubt
    note: str = ""
    doubt: str = ""  # why the share is not known


@dataclass(frozen=True)
class Terms:
    """All in the rules that bears on one student's work for one lab."""

    lateness: list[Lateness] = field(default_factory=list)  # of each version
    last_attempt: bool = False


class Cohort:
    def __init__(self, rules: Rules, register: Register) -> None:
        self.rules, self.register = rules, register
        self.notices: list[str] = []
        self.teams: dict[str, list[str]] = {}  # for each student who is in one
        self._index = register.index()
        self._strangers: list[str] = []
        for names in rules.pairs:
            self._pair(names)
        self._index = register.index()
        if self._strangers:
            self.notices.append(
                f"Known only as partners in the settings: {', '.join(self._strangers)}. "
                "Check the spelling, or give --roster."
            )
        self.extensions: dict[tuple[str, str], datetime] = {}
        self.days_late: dict[tuple[str, str], int] = {}
        for what in ("extensions", "days_late"):
            for name, by_lab in getattr(rules, what).items():
                key = self._key(name)
                if not key:
                    self.notices.append(f'{what} names "{name}", but no student is called that.')
                getattr(self, what).update({(key, lab): value for lab, value in by_lab.items()})

    def _key(self, name: str) -> str:
        keys = self._index.whole(name)
        keys = [key for key in keys if self.register.students[key].name == name] or keys
        if len(keys) > 1:
            names = ", ".join(self.register.students[key].name for key in keys)
            raise GradingError(f'The settings name "{name}", who could be any of {names}.')
        if not keys and self.register.roster:
            raise GradingError(f'The settings name "{name}", who is not on the roster.')
        return keys[0] if keys else ""

    def _pair(self, names: list[str]) -> None:
        keys = [self._key(name) for name in names]
        if not any(keys):
            self.notices.append(
                f"No student is called {' or '.join(names)}, a pair in the settings."
            )
            return
        # A partner who handed in nothing is known only from here.
        team = [key or self.register.add(name).key for key, name in zip(keys, names, strict=True)]
        self._strangers += [name for key, name in zip(keys, names, strict=True) if not key]
        for key, name in zip(team, names, strict=True):
            if key in self.teams:
                raise GradingError(f'The settings put "{name}" in a pair twice.')
            self.teams[key] = team

    def team(self, key: str, work: HandedIn) -> set[str]:
        """Those who get the mark for this work."""
        members = [key] * (not work.is_groups) + work.partners
        return {each for member in members for each in self.teams.get(member, [member])}

    def terms(self, key: str, lab: str, work: HandedIn) -> Terms:
        # What was sent twice arrived the first time.
        first = {v.content: v for v in sorted(work.versions, key=arrival, reverse=True)}
        lateness = [self._lateness(key, lab, work, first[v.content]) for v in work.versions]
        return Terms(lateness, self.rules.last_attempt)

    def is_undated(self, key: str, lab: str, work: HandedIn) -> bool:
        """Whether the rules ask about lateness, and the download is silent."""
        is_asked = lab in self.rules.due or bool(self.rules.penalties)
        return is_asked and any(self._days(key, lab, work, v) is None for v in work.versions)

    def _lateness(self, key: str, lab: str, work: HandedIn, version: Version) -> Lateness:
        least, most, missing = self._days(key, lab, work, version) or (0, 0, "")
        share = self.rules.penalty(least)
        platform = (self.register.students[key].platform or "the platform").capitalize()
        note = f"{platform} marks it as late" if most == math.inf else ""
        if least and most < math.inf:
            note = f"{least:g} day{'s' * (least > 1)} late" if least == most else "late"
        if share != self.rules.penalty(most):
            return Lateness(share, note, f"the late penalty is not known: {missing}")
        return Lateness(share, f"{note}: {100 * share:g}% off" if share else note)

    def _days(
        self, key: str, lab: str, work: HandedIn, version: Version
    ) -> tuple[float, float, str] | None:
        """The fewest and the most days begun that it can be late, and why they may differ."""
        team = [(member, lab) for member in self.team(key, work)]
        if stated := [self.days_late[each] for each in team if each in self.days_late]:
            return min(stated), min(stated), ""
        extensions = [self.extensions[each] for each in team if each in self.extensions]
        extension = max(extensions, key=lambda due: due.replace(tzinfo=None), default=None)
        due = extension or self.rules.due.get(lab)
        if due and version.stamp:
            zones = [self.rules.timezone] if self.rules.timezone else WORLD
            stamp = datetime.fromisoformat(version.stamp)
            days = [_days_begun(due, stamp, zone) for zone in zones]
            return min(days), max(days), "give the timezone in the settings"
        if version.late:
            missing = "the platform says only that it is late. Give days_late in the settings"
            if version.stamp:
                missing = "give the lab's due date in the settings"
            return 0 if extension else 1, math.inf, missing
        return None if version.late is None else (0, 0, "")


def _days_begun(due: datetime, stamp: datetime, zone: tzinfo) -> int:
    """By the clock on the wall, on which a day may have 25 hours."""
    due, stamp = (t.astimezone(zone).replace(tzinfo=None) if t.tzinfo else t for t in (due, stamp))
    return max(0, math.ceil((stamp - due) / DAY))


def arrival(version: Version) -> tuple[float, int]:
    """Later attempts sort higher. It is (0, 0) if the platform gave no order."""
    if not version.stamp:
        return 0, version.upload
    stamp = datetime.fromisoformat(version.stamp)
    return stamp.replace(tzinfo=stamp.tzinfo or UTC).timestamp(), version.upload
