"""The `rit-cbf` command, campaigns and replay."""

from rit_cbf.moved import Redirect, moved_to

Redirect(
    {
        **moved_to(__name__, "rit_cbf_recording", "bags nodes report run_folder"),
        **moved_to(__name__, "rit_cbf_recording", "errors files progress terminal versions"),
        **moved_to(
            f"{__name__}.replay",
            "rit_cbf_recording.playback",
            "comparison request result_text simulated",
        ),
        **moved_to(f"{__name__}.replay", "rit_cbf_control.playback", "graph launching main player"),
        f"{__name__}.flags": "rit_cbf_control.graph.flags",
        f"{__name__}.graph": "rit_cbf_control.graph",
        f"{__name__}.report.campaign_report": f"{__name__}.campaign.report",
        f"{__name__}.report.figures.campaign": f"{__name__}.campaign.charts",
    }
).install()
