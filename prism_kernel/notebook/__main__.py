"""What Jupyter starts."""

from ipykernel.kernelapp import IPKernelApp

from prism_kernel.notebook.kernel import PrismKernel

if __name__ == "__main__":
    IPKernelApp.launch_instance(kernel_class=PrismKernel)
