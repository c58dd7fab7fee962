package classforge.internal;

import classforge.ClassforgeException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/** The status of a command that a build has run, and the lines that it printed. */
final class Result {
    private static final String OUTDATED_BASELINE = "warning[outdated-baseline]";
    private static final String COVERAGE = "warning[link-coverage]";

    private final String command;
    final int status;
    final List<String> lines = new ArrayList<>();

    Result(String command, int status, String printed) {
        this.command = command;
        this.status = status;
        for (String line : printed.split("\r?\n")) {
            if (!line.isEmpty()) {
                lines.add(line);
            }
        }
    }

    /** The runs of {@code link} for one release or two. A line that only one of two printed names its release. */
    static Result ofReleases(Map<Integer, Result> results) {
        Map<String, Set<Integer>> releasesByLine = new LinkedHashMap<>();
        results.forEach((release, result) -> {
            for (String line : result.lines) {
                releasesByLine.computeIfAbsent(line, key -> new TreeSet<>()).add(release);
            }
        });
        Result merged = new Result("link", worstStatus(results.values()), "");
        releasesByLine.forEach((line, releases) -> {
            // A baseline's line that one release does not need, another may. One count of methods is enough.
            boolean isNeedless = line.contains(OUTDATED_BASELINE) || line.contains(COVERAGE) && merged.has(COVERAGE);
            if (releases.size() == results.size()) {
                merged.lines.add(line);
            } else if (!isNeedless) {
                merged.lines.add(line + " (on Java " + releases.iterator().next() + ")");
            }
        });
        return merged;
    }

    private boolean has(String text) {
        return lines.stream().anyMatch(line -> line.contains(text));
    }

    private static int worstStatus(Collection<Result> results) {
        return results.stream().mapToInt(result -> result.status).filter(status -> status != 0).max().orElse(0);
    }

    void requireSuccess() {
        if (status != 0) {
            throw new ClassforgeException("classforge " + command + " exited with " + status + "; see its messages");
        }
    }
}
