"""Install the lowest release that setup.cfg allows of each dependency, and the test tools."""

import configparser
import subprocess
import sys

config = configparser.ConfigParser()
config.read("setup.cfg", encoding="utf-8")
extras = config["options.extras_require"]
optional = [extras[name] for name in ("dask", "explorer", "xlsx")]
bounds = " ".join([config["options"]["install_requires"], *optional])
wanted = [*bounds.replace(">=", "==").split(), *extras["test"].split()]
subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *wanted], check=True)
