"""Showing where to paint: a tour of the places where the last result is in most doubt."""

import numpy as np
from napari.layers import Layer, Shapes

from ...core.polygons import transformed
from ...layers.analysis import Place, run_suggest
from ...layers.geometry import Placement
from ..controls.dock import insert_quietly
from ..controls.jobs import BackgroundJob
from .dock import FinishedRun, LabellingDock

# A longer tour reaches places in less doubt, where a stroke helps less.
_PLACES = 5
# The canvas is this many frames wide, which shows enough round one to tell what it is.
_CONTEXT = 6
_LOOK = {"face_color": "transparent", "edge_color": "white", "opacity": 1}
_SQUARE = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1]]) / 2


class WhereToPaint:
    """Each press frames the next place. The frame goes with the next stroke."""

    def __init__(self, dock: LabellingDock) -> None:
        self._dock, self._viewer = dock, dock.viewer
        self.button = dock.button(
            "Show me where to paint",
            "Move the view to where a stroke would help most. Press again for the next place.",
            self._start,
        )
        self.frame: Shapes | None = None
        self._toured: FinishedRun | None = None
        self._places: list[Place] = []
        self._visited = 0
        dock.wiring.on(dock.teaching.strokes.stroked, self.clear)
        dock.wiring.on(dock.teaching.image.changed, self.clear)

    def clear(self) -> None:
        frame, self.frame = self.frame, None
        if frame is not None:
            self._dock.status.say("")
            if frame in self._viewer.layers:
                self._viewer.layers.remove(frame)

    def _start(self) -> None:
        dock = self._dock
        if dock.last is None or not dock.is_up_to_date:
            dock.run(then=self._search)
        elif dock.last is self._toured:
            self._visit()
        else:
            self._search(dock.last)

    def _search(self, finished: FinishedRun) -> None:
        def work(job: BackgroundJob) -> list[Place]:
            return run_suggest(finished.layers, count=_PLACES, progress=job.progress)

        def done(places: list[Place]) -> None:
            self._toured, self._places, self._visited = finished, places, 0
            self._visit()

        self._dock.status.jobs.replace(BackgroundJob("Looking", work, done))

    def _visit(self) -> None:
        dock = self._dock
        self.clear()
        if not self._places or dock.result is None:
            dock.status.say("No place is in doubt. Paint wherever you see a mistake.", "hint")
            return
        turn = self._visited % len(self._places)
        self._visited += 1
        self._go_to(self._places[turn], dock.result)
        if dock.teaching.strokes.layer is None:
            dock.teaching.strokes.add_new()
        dock.teaching.strokes.take_tool()
        dock.status.say(
            f"Place {turn + 1} of {len(self._places)}: paint in the frame, with the class that it shows.",
            "hint",
        )

    def _go_to(self, place: Place, result: Layer) -> None:
        viewer, placement, ndim = self._viewer, Placement.of(result), result.ndim
        viewer.dims.ndisplay = 2
        offset = viewer.dims.ndim - ndim
        shown = [axis - offset for axis in viewer.dims.displayed]
        plane = shown if min(shown) >= 0 else [-2, -1]
        sides = place.size / np.array([placement.spacing()[axis][0] for axis in plane])
        corners = np.tile(np.round(result.world_to_data(place.position)), (4, 1))
        corners[:, plane] += _SQUARE * sides
        look = {"edge_width": sides.min() / 32, **_LOOK}
        self.frame = Shapes(
            [corners], shape_type="polygon", name="paint here", **look, **placement.keywords()
        )
        self._dock.shared.replaceable.add(self.frame)
        insert_quietly(viewer, self.frame, len(viewer.layers))
        # The viewer may count in other units than the layer.
        world = Placement.world((viewer.dims.units or result.units)[-ndim:])
        corners = transformed(placement.to_indices_of(world), corners)
        centre = corners.mean(axis=0)
        viewer.dims.set_point(range(offset, offset + ndim), centre.tolist())
        viewer.scene.camera.center = centre[plane].tolist()
        side = np.ptp(corners, axis=0).max()
        frames = (np.take(result.data.shape, plane) / sides).max()  # that span the image
        viewer.scene.camera.zoom = min(viewer.canvas.size) / (side * np.clip(frames, 2, _CONTEXT))
