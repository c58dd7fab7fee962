"""The tables that set commands beside their peers and their floors."""

from collections.abc import Sequence

from measure import Job
from report import Table, duration, megabytes, ratio
from workbench import Peer, Workbench, files_in, on_one_thread


class Comparison:
    def __init__(self, bench: Workbench) -> None:
        self.bench = bench
        self.works = Table("Work", "Time", "Plain build", "`-j 1`", "Heap", "Resident")
        self.peers = Table("Work", "Peer", "Peer's time", "Ratio", "Ratio, `-j 1`")
        self.floors = Table("Work, `-j 1`", "Floor", "Its time", "Times the floor")

    def add(self, work: str, job: Job, peers: Sequence[Peer] = (), floors: Sequence[Peer] = ()) -> None:
        meter, plain_jobs = self.bench.meter, self.bench.in_plain_build(job)
        memory = meter.memory(job)
        others = [*(peer.job for peer in peers), *(floor.job for floor in floors)]
        samples = iter(meter.samples([*plain_jobs, on_one_thread(job), job, *others]))
        plain = duration(next(samples).wall) if plain_jobs else ""
        single = next(samples).wall
        parallel = next(samples).wall
        self.works.add(work, duration(parallel), plain, duration(single), *megabytes(memory))
        for peer in peers:
            seconds = next(samples).wall
            name = self.name_of(peer)
            self.peers.add(work, name, duration(seconds), ratio(seconds, parallel), ratio(seconds, single))
        for floor in floors:
            seconds = next(samples).wall
            self.floors.add(work, floor.name, duration(seconds), ratio(single, seconds))

    def name_of(self, peer: Peer) -> str:
        """A peer that fails on some classes has done less work."""
        if not (peer.job.output and peer.job.output_is_folder):
            return peer.name
        made, wanted = len(files_in(peer.job.output)), len(self.bench.classes)
        return f"{peer.name} (wrote {made} of {wanted})" if made < wanted else peer.name

    def print(self) -> None:
        for table in (self.works, self.peers, self.floors):
            table.print()
