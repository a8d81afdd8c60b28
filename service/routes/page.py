"""The design page: the static files in `service/page`, which call the API like any client."""

from collections.abc import Iterator
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import PurePath
from typing import Annotated, Literal

import numpy as np
from fastapi import APIRouter, Query, Response
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from service.problems import Refusal
from tapsmith.spec.curves.parts import Part, StandardName
from tapsmith.spec.curves.response import response_of
from tapsmith.spec.faults import refuse
from tapsmith.spec.spec import Spec
from tapsmith_client import specs

router = APIRouter(include_in_schema=False)

# Not from `mimetypes`, which takes the host's word, and browsers refuse a module of another type.
_MEDIA_TYPES = {
    "": "text/plain",  # a library's licence
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".json": "application/json",
    ".svg": "image/svg+xml",
}
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",  # no string can become markup
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",  # modules of two releases must not mix
}


def _files_in(folder: Traversable, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    for entry in folder.iterdir():
        if entry.is_dir():
            yield from _files_in(entry, f"{prefix}{entry.name}/")
        else:
            yield prefix + entry.name, entry


_FILES = dict(_files_in(files("service") / "page"))


@router.get("/")
def page() -> Response:
    return page_file("index.html")


@router.get("/page/schema.json")
def spec_schema() -> Response:
    """The form takes its methods, their options and its help texts from here."""
    return JSONResponse(Spec.model_json_schema(), headers=_HEADERS)


_Positive = Annotated[float, Field(gt=0, lt=1e15)]


class Picked(BaseModel):
    """A choice of `editor/standards.js`. Each kind reads only its own fields."""

    kind: Literal["weighting", "octave_band", "quiet_lowpass", "savitzky_golay"]
    fs: _Positive
    name: str = "A"
    center: _Positive = 1000
    fraction: Annotated[int, Field(ge=1, le=48)] = 1
    accuracy_class: Annotated[int, Field(ge=1, le=2)] = 1
    pass_edge: _Positive = 20
    stop_edge: _Positive = 100
    numtaps: int = 21
    degree: int = 4

    def spec(self) -> specs.Spec:
        if self.kind == "weighting":
            return specs.weighting(self.fs, self.name)
        if self.kind == "octave_band":
            return specs.octave_band(
                self.fs, self.center, fraction=self.fraction, accuracy_class=self.accuracy_class
            )
        if self.kind == "savitzky_golay":
            return specs.savitzky_golay(self.fs, self.numtaps, self.degree)
        edges = self.pass_edge, self.stop_edge
        return specs.lowpass(self.fs, *edges, numtaps=self.numtaps, minimize="noise")


@router.get("/page/spec.json")
def picked_spec(picked: Annotated[Picked, Query()]) -> Response:
    """By the client's helpers, so that the standards' tables stand in one place."""
    try:
        return JSONResponse(picked.spec(), headers=_HEADERS)
    except ValueError as error:
        refuse("", str(error))


@router.get("/page/weighting.json")
def weighting_rows(name: StandardName, fs: Annotated[float, Query(gt=1, lt=1e15)]) -> Response:
    """Rows of `[frequency, gain]`, for the limits that are drawn before a design."""
    at = np.append(0, np.geomspace(fs / 1e5, fs / 2, 200))
    gain = np.abs(response_of(Part(standard=name), fs)(at))
    return JSONResponse(np.c_[at, np.nan_to_num(gain)].tolist(), headers=_HEADERS)


@router.get("/page/{name:path}")
def page_file(name: str) -> Response:
    media_type = _MEDIA_TYPES.get(PurePath(name).suffix)
    if name not in _FILES or media_type is None:
        raise Refusal(404, "not_found", "The page has no such file. Reload it from /.")
    return Response(_FILES[name].read_bytes(), headers=_HEADERS, media_type=media_type)
