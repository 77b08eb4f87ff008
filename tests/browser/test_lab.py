"""What a lecturer sees in JupyterLab on a 1280x720 projector."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

SCREENSHOTS = Path(__file__).resolve().parents[2] / "build" / "screenshots"
ERRORS = "[data-mime-type='application/vnd.jupyter.stderr'], .jupyter-widgets-error-widget"


def test_the_server_asks_for_its_token(lab, page):
    url, token = lab
    assert page.request.get(f"{url}api/contents").status == 403
    assert page.request.get(f"{url}api/contents/docs/commands.md?token={token}").ok


def test_the_landing_page_is_the_start_notebook(lab, page):
    url, token = lab
    page.goto(f"{url}?token={token}")
    expect(page.locator("#jp-main-dock-panel .lm-TabBar-tab.jp-mod-current")).to_have_text(
        "00_start.ipynb"
    )
    expect(page.locator(".jp-Notebook h1").first).to_be_visible()
    page.screenshot(path=SCREENSHOTS / "00_start.png")


@pytest.mark.parametrize("name", ["09_demo_cuts", "10_demo_envelope", "11_demo_beliefs"])
def test_a_demo_responds_and_fits_on_the_screen(lab, page, name):
    url, token = lab
    page.goto(f"{url}lab/workspaces/{name}/tree/notebooks/{name}.ipynb?token={token}")
    try:
        run_all_cells(page)
        demo = page.locator(".invgame-demo")
        picture = demo.locator("img.invgame-picture")
        expect(picture).to_be_attached()
        before = pixels(picture)
        assert_fits(page, demo)
    finally:
        page.screenshot(path=SCREENSHOTS / f"{name}.png")

    handle = demo.locator(".noUi-handle").first
    for key in ("ArrowRight", "ArrowLeft", "ArrowLeft"):
        value, source = handle.get_attribute("aria-valuenow"), picture.get_attribute("src")
        handle.press(key)
        moved = handle.get_attribute("aria-valuenow") != value  # False at the end of its range.
        if moved and redraws(page, picture, source) and pixels(picture) != before:
            break
    assert pixels(picture) != before, "Moving the first slider did not change the picture."
    assert page.locator(ERRORS).all_inner_texts() == []
    # JupyterLab sends an error in a widget's callback to its log, not to the cell.
    page.get_by_role("menuitem", name="View", exact=True).click()
    page.locator(".lm-Menu-itemLabel", has_text="Show Log Console").click()
    expect(page.locator(".jp-LogConsolePanel")).to_be_visible()
    assert page.locator(".jp-LogConsolePanel .jp-OutputArea-output").all_inner_texts() == []


def wait_until_idle(page):
    # The toolbar's circle would not do: it shows idle before there is a kernel.
    expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle")


def run_all_cells(page):
    wait_until_idle(page)
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Run All Cells", exact=True).click()
    expect(page.locator(f".invgame-demo, {ERRORS}").first).to_be_attached()
    wait_until_idle(page)
    assert page.locator(ERRORS).all_inner_texts() == []


def redraws(page, picture, source):
    """Wait for the kernel's answer to a control, and tell whether it was a new image."""
    try:
        expect(picture).not_to_have_attribute("src", source, timeout=20_000)
    except AssertionError:
        return False
    wait_until_idle(page)
    return True


def pixels(picture):
    return picture.evaluate(
        """async image => {
            await image.decode();
            const canvas = document.createElement("canvas");
            [canvas.width, canvas.height] = [image.naturalWidth, image.naturalHeight];
            canvas.getContext("2d").drawImage(image, 0, 0);
            const bytes = new TextEncoder().encode(canvas.toDataURL());
            return new Uint8Array(await crypto.subtle.digest("SHA-1", bytes)).join();
        }"""
    )


def assert_fits(page, demo):
    demo.evaluate("demo => demo.scrollIntoView({block: 'center'})")
    area = page.locator(".jp-NotebookPanel-notebook").bounding_box()
    parts = [demo, *demo.locator(".jupyter-widgets:visible").all()]
    for part in parts:
        box = part.bounding_box()
        for start, size in (("x", "width"), ("y", "height")):
            inside = area[start] - 1 <= box[start] <= area[start] + area[size] - box[size] + 1
            assert inside, f"{part.get_attribute('class')} at {box} does not fit in {area}"
    # Scrolling boxes can clip a part that lies inside the area.
    expect(demo.locator("img.invgame-picture")).to_be_in_viewport(ratio=0.99, timeout=20_000)
