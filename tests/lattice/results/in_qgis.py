"""Opens projects as QGIS's window does, and draws their frames. This runs in QGIS's own Python.

It reads a list of jobs as JSON, and writes what it saw as JSON. A job has a `project`, and may have
`pictures` to draw, each a layer's name, a frame and a file, and `places` whose colours are wanted.
With no name, a picture has the layers that are ticked already. A job's `crs` replaces the project's
in its pictures.
"""

import json
import os
import sys

from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsLayerTreeModel,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsMeshLayer,
    QgsProject,
    QgsVectorLayerTemporalContext,
)
from qgis.gui import QgsMapCanvas, QgsTemporalControllerWidget
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QIcon


def shown(layer, frame):
    """The number of a mesh's record, or the steps of a table's rows."""
    if isinstance(layer, QgsMeshLayer):
        return [layer.activeScalarDatasetAtTime(frame).dataset()]
    context = QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    wanted = layer.temporalProperties().createFilterString(context, frame)
    rows = layer.getFeatures(QgsFeatureRequest().setFilterExpression(wanted))
    return sorted({row["step"] for row in rows})


def colour_of(entry):
    """That in the middle of a legend's icon, if it has one."""
    if not (icon := entry.data(Qt.DecorationRole)):
        return None
    image = (icon.pixmap(16) if isinstance(icon, QIcon) else icon).toImage()
    return None if image.isNull() else image.pixelColor(image.rect().center()).name()


def describe(node, model, frames):
    layer = node.layer()
    timed = layer.temporalProperties().isActive()
    return {
        "valid": layer.isValid(),
        "visible": node.isVisible(),
        "crs": layer.crs().authid() or layer.crs().toProj(),
        "legend": [
            (entry.data(Qt.DisplayRole), colour)
            for entry in model.layerLegendNodes(node)
            if (colour := colour_of(entry))
        ],
        "shown": [shown(layer, frame) for frame in frames] if timed else None,
    }


def draw(project, canvas, name, frame, file, job):
    root = project.layerTreeRoot()
    if name:
        node = root.findLayer(project.mapLayersByName(name)[0])
        node.setItemVisibilityCheckedParentRecursive(True)
    settings = QgsMapSettings(canvas.mapSettings())
    settings.setLayers([node.layer() for node in root.findLayers() if node.isVisible()])
    crs = QgsCoordinateReferenceSystem(job["crs"]) if "crs" in job else project.crs()
    to_view = QgsCoordinateTransform(project.crs(), crs, project)
    settings.setDestinationCrs(crs)
    settings.setExtent(to_view.transformBoundingBox(settings.extent()))
    settings.setOutputSize(QSize(800, 600))
    settings.setOutputDpi(96)
    settings.setIsTemporal(True)
    settings.setTemporalRange(frame)
    context = settings.expressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    renderer = QgsMapRendererSequentialJob(settings)
    renderer.start()
    renderer.waitForFinished()
    image = renderer.renderedImage()
    image.save(file)
    places = [to_view.transform(x, y) for x, y in job.get("places", [])]
    pixels = [settings.mapToPixel().transform(place) for place in places]
    colours = [image.pixelColor(int(pixel.x()), int(pixel.y())).name() for pixel in pixels]
    results = renderer.takeLabelingResults()
    return {"colours": colours, "labels": [label.labelText for label in results.allLabels()]}


def look_at(project, canvas, slider, job):
    assert project.read(job["project"])
    frames = [slider.dateTimeRangeForFrameNumber(n) for n in range(slider.totalFrameCount())]
    root, view = project.layerTreeRoot(), canvas.mapSettings().extent()
    model = QgsLayerTreeModel(root)
    return {
        "crs": project.crs().authid() or project.crs().toProj(),
        "view": [view.xMinimum(), view.yMinimum(), view.xMaximum(), view.yMaximum()],
        "animated": slider.navigationMode() == slider.Animated,
        "frames": [frame.begin().toString(Qt.ISODate) for frame in frames],
        "layers": {node.name(): describe(node, model, frames) for node in root.findLayers()},
        "pictures": [
            draw(project, canvas, name, frames[frame], file, job)
            for name, frame, file in job.get("pictures", [])
        ],
    }


def main():
    application = QgsApplication([], True, "profile")
    application.initQgis()
    canvas, widget = QgsMapCanvas(), QgsTemporalControllerWidget()
    canvas.setObjectName("theMapCanvas")
    project, slider = QgsProject.instance(), widget.temporalController()
    print(json.dumps([look_at(project, canvas, slider, job) for job in json.load(sys.stdin)]))
    sys.stdout.flush()
    os._exit(0)  # Qt's objects crash if Python frees them in its own order


if __name__ == "__main__":
    main()
