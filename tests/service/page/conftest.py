import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    """Not for the session: Playwright's event loop would be in the way of later tests."""
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    found = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    if not (path := next(filter(None, found), None)):
        pytest.skip("Chromium is not installed")
    api.expect.set_options(timeout=60_000)
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def open_page(browser):
    """Fails the test on a script error, a breach of the policy, or a request to another site."""
    pages, trouble = [], []

    def opened(url, **device):
        def note_error(message):
            if message.type == "error" and "Failed to load resource" not in message.text:
                trouble.append(message.text)

        page = browser.new_context(**device).new_page()
        pages.append(page)
        page.on("pageerror", trouble.append)
        page.on("console", note_error)
        page.on("request", lambda request: url in request.url or trouble.append(request.url))
        page.goto(url)
        page.get_by_label("Sample rate").first.wait_for()
        return page

    yield opened
    for page in pages:
        page.context.close()
    assert not trouble


@pytest.fixture
def page(open_page, service_url):
    return open_page(service_url)
