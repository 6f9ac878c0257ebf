"""Installation advice for error messages. Nothing else in the core knows a plugin by name."""

_PLUGIN_FOR_SUFFIX = {
    **dict.fromkeys((".xlsx", ".xlsm"), "excel"),
    **dict.fromkeys((".geojson", ".shp", ".gpkg"), "geo"),
    **dict.fromkeys((".html", ".png", ".svg"), "report"),
}
PLUGIN_SUFFIXES = frozenset(_PLUGIN_FOR_SUFFIX)


def install(plugin: str) -> str:
    return f"From a checkout of cfld, run: pip install . ./plugins/{plugin}"


INSTALL_SOLVER = f"The default solver needs no licence. {install('lifted-bb')}"
INSTALL_EXECUTOR = f"Clusters need the dask plugin. {install('dask')}"


def for_suffix(suffix: str) -> str | None:
    plugin = _PLUGIN_FOR_SUFFIX.get(suffix)
    return plugin and f"{suffix} files need the {plugin} plugin. {install(plugin)}"
