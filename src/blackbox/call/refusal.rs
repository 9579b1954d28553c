//! Tells a launcher's refusal, which no retry can change, from a job that was lost.

/// What Slurm says when the cluster, and not the request, is at fault. These come first.
const PASSING: [&str; 20] = [
    "unable to contact",
    "timed out",
    "zero bytes",
    "communication",
    "connection",
    "temporarily",
    "try again",
    "busy",
    "standby",
    "not available now",
    "(down",
    "(inactive",
    "node failure",
    "revoked",
    "cancelled",
    "already completing",
    "maxsubmit",
    "credential",
    "protocol authentication",
    "unexpected message",
];

/// How `srun` says that it, or the controller, has turned the request down.
const REFUSING: [&str; 18] = [
    "unable to allocate resources",
    "unable to create step",
    "unable to confirm allocation",
    "invalid",
    "unrecognized option",
    "requires an argument",
    "allow an argument",
    "is ambiguous",
    "mutually exclusive",
    "not permitted",
    "denied",
    "must be",
    "must specify",
    "exceeds",
    "not be satisfied",
    "configuration is not available",
    "could not establish a configuration source",
    "unable to process configuration",
];

/// Why a job that never started never will, if its stderr shows that.
pub fn of(stderr: &str) -> Option<&'static str> {
    let stderr = stderr.to_lowercase();
    if stderr.contains("fidgate-job.sh") {
        return Some(
            "the compute node cannot read the scratch folder. Set blackbox.scratch_dir to a \
             shared one",
        );
    }
    let says = |phrases: &[&str]| phrases.iter().any(|phrase| stderr.contains(phrase));
    (says(&REFUSING) && !says(&PASSING))
        .then_some("the launcher refused the job. Correct blackbox.launcher")
}
