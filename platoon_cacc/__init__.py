# Keep this file free of anything else: colcon installs an empty, generated one in its place.
# The generated platoon_cacc.msg lives in a second folder of this name, which this one would hide.
from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)
