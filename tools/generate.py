"""Write everything that follows from the filters' declarations: python -m tools.generate"""

from pathlib import Path

from pv_reserves.paraview.generator import plugin_xml
from tools.accessor_source import accessor_modules
from tools.reference_page import reference_page

ROOT = Path(__file__).parents[1]


def generated_files() -> dict[Path, str]:
    files = {ROOT / "pv_reserves/accessor/generated" / name: text for name, text in accessor_modules().items()}
    return files | {ROOT / "filters/pv_reserves.xml": plugin_xml(), ROOT / "docs/filters.md": reference_page()}


if __name__ == "__main__":
    for path, text in generated_files().items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8", newline="\n")
            print(f"Wrote {path.relative_to(ROOT)}")
