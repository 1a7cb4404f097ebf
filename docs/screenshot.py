"""Makes docs/console.svg from a simulated run. From the repository's root: python -m docs.screenshot"""

import asyncio
import re
import tempfile
from pathlib import Path

from tests.rig.console.driving import console


async def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        async with console(Path(folder), size=(120, 40), speed=2.0) as seat:
            await seat.start("mu-stress", specimen="cast iron, dry", dwell="8 s")
            await seat.until(lambda: seat.view.run and seat.view.run.cursor.points_done == 5, seconds=200)
            await seat.press("m", "pageup")
            await seat.sees("T I G H T E N", " 5 ")
            await asyncio.sleep(1.5)
            picture = seat.app.export_screenshot(title="triborig console")
    # Without the web font, so that it loads nothing.
    picture = re.sub(r"@font-face \{.*?\}", "", picture, flags=re.DOTALL).replace(
        "Fira Code", "DejaVu Sans Mono"
    )
    picture = picture.replace("<svg ", '<svg xml:space="preserve" ', 1)
    Path(__file__).with_name("console.svg").write_text(picture, encoding="utf-8")


if __name__ == "__main__":
    asyncio.run(main())
