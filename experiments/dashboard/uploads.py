"""A field for choosing a file. Solara's own takes only dropped files."""

from collections.abc import Callable
from typing import Any

import solara
from ipyvuetify.extra import FileInput

from experiments.dashboard.request import MOST_UPLOADED, Upload


def upload_field(
    label: str, receive: Callable[[Upload], None], complain: Callable[[str], None]
) -> None:
    with solara.Column(gap="0", classes=[label.lower().replace(" ", "-")]):
        solara.Text(label, style="font-size: 0.75rem; color: #666; margin-bottom: -14px")
        _file_input(receive, complain)


def _file_input_view(receive: Callable[[Upload], None], complain: Callable[[str], None]) -> Any:
    chosen, choose = solara.use_state(None)
    file, set_file = solara.use_state(None, eq=lambda old, new: old is new)
    field = FileInput.element(multiple=False, show_progress=False, on_file_info=choose)

    def open_chosen() -> None:
        if chosen:
            widget = solara.get_widget(field)
            widget.version += 1
            widget.reset_stats()
            set_file((widget, widget.get_files()[0]))

    def read() -> None:
        if file is None:
            return
        widget, about = file
        if about["size"] > MOST_UPLOADED:
            complain(f"{about['name']} is past the page's limit of {MOST_UPLOADED:,} bytes.")
        else:
            receive(Upload(about["name"], about["file_obj"].read() if about["size"] else b""))
        widget.clear()  # so that the same file can be chosen again once it is mended

    solara.use_effect(open_chosen, [chosen])
    # The bytes arrive as messages, which the page's own thread must be free to receive.
    solara.use_thread(read, [id(file)], intrusive_cancel=False)
    return field


_file_input = solara.component(_file_input_view)
