from tools.protocol_docs import documents

for path, text in documents().items():
    path.write_text(text, "utf-8")
