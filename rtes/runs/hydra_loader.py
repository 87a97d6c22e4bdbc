"""A loader apart from Hydra's global one, which belongs to the program that calls rtes, if to anyone."""

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.core_plugins import structured_config_source
from hydra._internal.utils import create_config_search_path
from hydra.plugins.config_source import ConfigLoadError, ConfigResult, ConfigSource


class StructuredConfigSource(structured_config_source.StructuredConfigSource):
    """No schemas. Hydra checks a file against its namesake in the last source, which needs this name."""

    def load_config(self, config_path: str) -> ConfigResult:
        raise ConfigLoadError(config_path)


def hydra_loader(*sources: ConfigSource) -> ConfigLoaderImpl:
    if not hasattr(version.getbase(), "major"):
        version.setbase("1.3")
    loader = ConfigLoaderImpl(create_config_search_path(None))
    loader.repository.sources[:0] = sources
    loader.repository.sources.append(StructuredConfigSource("schema", "structured://"))
    return loader
